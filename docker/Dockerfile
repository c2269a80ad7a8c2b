FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /src/
COPY feedersim /src/feedersim
COPY configs /src/configs
COPY scenarios /src/scenarios
RUN pip install --no-cache-dir /src && rm -r /src && useradd --create-home feedersim

USER feedersim
WORKDIR /home/feedersim
RUN feedersim examples .
ENTRYPOINT ["feedersim"]
