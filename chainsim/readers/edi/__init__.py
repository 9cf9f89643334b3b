"""Delivery schedules in EDI: EDIFACT DELFOR, and X12 830 and 862."""
