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
      - distributed>=2026.11
      - highspy>=1.16
      - hypothesis>=6.177
      - ipykernel>=7.4
      - joblib>=1.6
      - jupyter-client>=8.10
      - jupyterlab>=4.7
      - matplotlib>=3.11
      - mypy>=2.5
      - nbformat>=5.11
      - nbval>=0.11
      - networkx>=3.6
      - numba>=0.68
      - numpy>=2.4
      - pandas>=3.1
      - papermill>=2.7
      - pytest>=9.2
      - pyyaml>=6
      - ruff>=0.17
      - scipy>=1.17
      - seaborn>=0.13
      - tqdm>=4.70
      - --editable .
