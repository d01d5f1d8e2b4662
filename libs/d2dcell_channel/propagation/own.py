"""The former names of `user_path_loss`."""

from .user_path_loss import LossFunction as Function
from .user_path_loss import UserPathLoss as Own
from .user_path_loss import check, label, load, source_file

__all__ = ["Function", "Own", "check", "label", "load", "source_file"]
