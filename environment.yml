# Create it from the top of the checkout: conda env create -f environment.yml
# pip installs the versions pinned in requirements.txt, so results match those of `make study`.
name: imitlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.txt
      - distributed>=2024.10.0
      - filelock>=3.16.1
      - highspy>=1.8.0
      - hypothesis>=6.115
      - import-linter>=2.1
      - ipykernel>=6.29.5
      - joblib>=1.4.2
      - jupyter-client>=8.6.3
      - jupyterlab>=4.2.5
      - matplotlib>=3.9.4
      - mypy>=1.12
      - nbformat>=5.10.4
      - nbval>=0.11
      - networkx>=3.4.2
      - numba>=0.60.0
      - numpy>=2.0.2
      - openpyxl>=3.1.5
      - pandas>=2.2.3
      - papermill>=2.6.0
      - psutil>=6.0.0
      - pytest-xdist>=3.6
      - pytest>=8.3
      - pyyaml>=6
      - ruff>=0.7
      - scipy>=1.14.1
      - seaborn>=0.13.2
      - tqdm>=4.66.5
      - --editable .
