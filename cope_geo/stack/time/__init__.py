"""Calendars, dates, periods and seasons."""
