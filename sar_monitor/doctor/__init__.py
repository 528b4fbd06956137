"""A short, polite probe of every input that the daemon reads, checked against what the daemon assumes of it.

`probes` does the I/O and fills in the `evidence`. `checks` judges that, and does none.
"""

from sar_monitor.doctor.checks import Finding, diagnose
from sar_monitor.doctor.probes import probe

__all__ = ["Finding", "diagnose", "probe"]
