"""The results chapter of SAND2006-6286, computed afresh and set beside the published values."""

from mems.reproduce.chapter import reproduce
from mems.reproduce.page import answer, summary

__all__ = ["answer", "reproduce", "summary"]
