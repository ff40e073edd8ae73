"""What is written, and how it is written safely. docs/output.md describes the formats."""
