"""Figures that stand beside the headline, one module each. None is computed until someone asks for it.

To add one, write a function of `Inputs`, a side and that side's `TokenTable`, and name it in `on_demand.py`.
"""
