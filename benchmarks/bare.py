"""The load baseline: a FastAPI route that validates a report and keeps nothing."""

from fastapi import FastAPI

from d2dcell_protocol import Feedback

app = FastAPI()


@app.post("/feedback")
async def feedback(report: Feedback) -> dict[str, int]:
    return {"accepted": 1}
