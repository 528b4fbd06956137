"""Gathering the evidence."""

from sar_monitor.doctor.probes.visit import probe

__all__ = ["probe"]
