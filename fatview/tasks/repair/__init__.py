"""Repairs, as ordinary edits. Each chooses what loses least; docs/repair.md says how."""

from fatview.tasks.repair import boot, tables
from fatview.tasks.repair.engine import RepairPlan, RepairStep, Skipped, has_remedy, repair, repair_findings

__all__ = ["RepairPlan", "RepairStep", "Skipped", "boot", "has_remedy", "repair", "repair_findings", "tables"]
