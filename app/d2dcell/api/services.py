"""The running parts of a station, as its routes see them."""

from fastapi import Request

from d2dcell.runtime.granter import Granter
from d2dcell.runtime.notifier import Notifier
from d2dcell.runtime.prometheus import PrometheusMetrics
from d2dcell.runtime.settings import Settings
from d2dcell.runtime.solvers import Solvers
from d2dcell.runtime.transactions import Transactions
from d2dcell.store import Store

from .body import UploadBudget


class Services:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings = settings
        self.metrics = PrometheusMetrics()
        self.transactions = Transactions(store, self.metrics)
        self.solvers = Solvers(settings, self.metrics)
        self.notifier = Notifier(self.transactions)
        self.granter = Granter(self.transactions, self.solvers, self.notifier, self.metrics)
        self.upload_budget = UploadBudget()

    def close(self) -> None:
        self.solvers.close()
        self.transactions.close()


def services(request: Request) -> Services:
    running: Services = request.app.state.services
    return running
