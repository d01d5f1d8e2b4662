FROM python:3.12-slim AS build
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY libs libs
COPY clients clients
COPY app app
RUN python -m venv /opt/d2dcell && /opt/d2dcell/bin/pip install --no-cache-dir ".[postgres]"

FROM python:3.12-slim
RUN useradd --no-log-init --uid 10001 d2dcell && install -d -o d2dcell /data
COPY --from=build /opt/d2dcell /opt/d2dcell
ENV PATH="/opt/d2dcell/bin:$PATH" NUMBA_CACHE_DIR=/tmp/numba
USER 10001
WORKDIR /data
EXPOSE 8000
# On this address the station asks for D2DCELL_TOKEN, or D2DCELL_OPEN=1.
CMD ["d2dcell", "serve", "--host", "0.0.0.0"]
