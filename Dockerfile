FROM python:3.11-slim

WORKDIR /src
COPY pyproject.toml .
COPY .ci/requirements.txt pins.txt
COPY README.md .
COPY app.py .
COPY assets assets
COPY components components
COPY engine engine
COPY pages pages
RUN pip install --no-cache-dir -c pins.txt ".[celery]" && useradd --create-home lossyloop

USER lossyloop
WORKDIR /home/lossyloop
ENV NUMBA_CACHE_DIR=/home/lossyloop/numba LOSSYLOOP_BIND=0.0.0.0:8050
# Compile the kernels into the image, so that a container starts in seconds.
RUN ["python", "-c", "import components.preload"]

EXPOSE 8050
HEALTHCHECK --start-period=120s CMD ["python", "-m", "components.health"]
CMD ["gunicorn", "-c", "python:components.gunicorn_settings", "app:server"]
