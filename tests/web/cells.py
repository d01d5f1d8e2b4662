"""A cell small enough to work out by hand, with a pair for each status.

P_c and P_d are 0 dBm, the noise is −100 dBm and R_min is 1, so b_i = h_i − 1e-10 mW:
subchannel 0 has 9e-10 mW (−90.5 dBm), 1 has 9.9e-9 mW, and 2 is closed, 6 dB short.
CQIs 1, 2 and 3 stand for 1.81, 4.07 and 6.66 bps/Hz.
"""

CONFIG = {
    "subchannels": 3,
    "max_pairs_per_subchannel": 2,
    "cu_power_dbm": 0,
    "noise_dbm": -100,
    "algorithm": "exact",
}
CU_GAIN_DB = [-90, -80, -106]
# For placing: CU 0 is strong only on subchannel 1, CU 1 only on 2, and CU 2 only on 0.
CROSSED_DB = [[-106, -80, -106], [-106, -106, -90], [-90, -106, -106]]
PAIRS = {  # CQIs, and the gain to the station on every subchannel
    "p1": ([3, 0, 0], -100),
    "p2": ([2, 0, 0], -100),
    "p3": ([1, 0, 0], -100),  # loses the two places on 0
    "p4": ([3, 0, 0], -87.5),  # 3 dB over the budget of 0
    "p5": ([0, 0, 3], -100),  # good only where it is closed
    "p6": ([0, 0, 0], -100),
    "p7": ([0, 3, 0], -82),  # takes 64% of the budget of 1
    "p8": ([0, 2, 0], -83),  # needs 51% of it
    "p9": ([3, 3, 3], None),
    "p10": (None, -100),
}
LAYOUT = {
    "radius_m": 500,
    "cus_m": [[100, 0], [0, 100], [-450, 0]],
    "pairs": {
        "p1": {"dtx_m": [300, 300], "drx_m": [320, 300]},
        "p7": {"dtx_m": [-200, -300], "drx_m": [-200, -330]},
    },
}


def send(http, method, path, cell, body=None):
    return http.request(method, path, params={"cell": cell}, json=body).raise_for_status()


def build(http, cell, layout=LAYOUT, cu_gain_db=CU_GAIN_DB, **settings):
    send(http, "PUT", f"/cells/{cell}", cell, CONFIG | settings)
    gains = {pair: [gain] * 3 for pair, (_, gain) in PAIRS.items() if gain}
    send(http, "POST", "/measurements", cell, {"cu_gain_db": cu_gain_db, "d2d_gain_db": gains})
    report(http, cell, **{"backoff": 2} if settings.get("feedback_rounds") == 2 else {})
    send(http, "PUT", "/layout", cell, layout)


def report(http, cell, **more):
    more["placement_id"] = send(http, "GET", "/placement", cell).json()["id"]
    reports = [{"pair": pair, "cqi": cqi} | more for pair, (cqi, _) in PAIRS.items() if cqi]
    send(http, "POST", "/feedback", cell, reports)


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def run_slot(http, cell, lost=(), cu_outage=(False, False, True), **more):
    """Grants a slot, and reports its outcomes."""
    slot = send(http, "POST", "/slots", cell).json()
    outages = {grant["pair"]: grant["pair"] in lost for grant in slot["assignments"]}
    outcomes = {"slot": slot["slot"], "d2d_outage": outages, "cu_outage": list(cu_outage)}
    send(http, "POST", "/outcomes", cell, outcomes | more)
