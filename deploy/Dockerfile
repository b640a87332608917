# From the project's root: docker build -f deploy/Dockerfile -t ars:0.1 .
FROM python:3.11-slim
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY ars ars
# The versions are pinned in constraints.txt.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir -c constraints.txt '.[stomp,ts2]' \
    && install -d -o 10001 -g 10001 /var/lib/ars
USER 10001:10001
WORKDIR /var/lib/ars
VOLUME /var/lib/ars
ENV ARS_JOURNAL=/var/lib/ars/ars.journal ARS_JSON_LOGS=true
EXPOSE 50551 50553 9551
ENTRYPOINT ["ars"]
CMD ["serve", "--settings", "/etc/ars/ars.yaml"]
