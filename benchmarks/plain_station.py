"""A slot as one request and one synced commit: about the least that a live station can cost.

It validates arrays, solves and stores, and does nothing else. `benchmarks.live` runs it as the
baseline, with `python -m benchmarks.plain_station FOLDER PORT`.
"""

import sqlite3
import sys

import numpy as np
import uvicorn
from fastapi import FastAPI, Request, Response
from pydantic import BaseModel

import d2dcell

RATES = np.log2(1 + np.r_[0, 10 ** (np.arange(0, 30, 2) / 10)])
K = 4
app = FastAPI()


class PlainSlot(BaseModel):
    pairs: list[str]
    cqi: list[list[int]]
    cu_gain_db: list[float]
    d2d_gain_db: list[list[float]]
    outages: list[bool]


@app.get("/trivial")
async def trivial() -> list[str]:
    return ["rpa", "fast"]


@app.post("/slots")
async def slot(request: Request) -> Response:
    body = PlainSlot.model_validate_json(await request.body())
    cqi, weights = np.array(body.cqi).T, 10 ** (np.array(body.d2d_gain_db).T / 10)
    budgets = 10 * 10 ** (np.array(body.cu_gain_db) / 10) - 1e-11
    assignment = d2dcell.solve(RATES[cqi], weights, budgets, K, "fast").assignment
    stored = cqi.astype(np.uint8).tobytes() + weights.tobytes() + assignment.tobytes()
    app.state.database.execute("insert into slots values (?)", (stored,))
    return Response(str(assignment.tolist()), media_type="application/json")


def serve(folder: str, port: int) -> None:
    app.state.database = sqlite3.connect(f"{folder}/slots.db", isolation_level=None)
    app.state.database.executescript(
        "pragma journal_mode = wal; pragma synchronous = full; create table slots (arrays blob)"
    )
    uvicorn.run(app, port=port, log_level="error")


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]))
