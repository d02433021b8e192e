"""The worst outcome of some rewards, kept up to date as they rise."""
