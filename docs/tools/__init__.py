"""What builds the manual, runs its examples and draws its pictures. It is not installed."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
