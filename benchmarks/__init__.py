"""Speed, memory and quality, each measured side by side in one run. See docs/performance.md."""
