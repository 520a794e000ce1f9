# From the root of the checkout: docker build -f deploy/Dockerfile -t gridcredit:0.1.0 .
FROM python:3.11.13-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY services services
RUN python -m venv /opt/gridcredit \
    && /opt/gridcredit/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11.13-slim-bookworm
RUN useradd --uid 10001 --create-home gridcredit
COPY --from=build /opt/gridcredit /opt/gridcredit
ENV PATH=/opt/gridcredit/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/gridcredit
ENTRYPOINT ["gridcredit"]
CMD ["monitor"]
