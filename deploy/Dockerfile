# Build from the repository's root: docker build -f deploy/Dockerfile -t dempc:local .
ARG BASE_IMAGE=debian:12-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
# The tools get a layer of their own, which a change to the sources leaves in the cache.
COPY dev .
RUN ./dev setup build
COPY . .
RUN ./dev package deb && mv build/dempc_*.deb /dempc.deb && rm -rf build

FROM ${BASE_IMAGE}
COPY --from=build /dempc.deb /tmp/
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/dempc.deb \
    && rm -rf /tmp/dempc.deb /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --uid 10001 --user-group --no-create-home dempc \
    && install -d -o dempc -g dempc /runs
COPY deploy/compose-entrypoint.sh /usr/local/bin/compose-entrypoint
RUN chmod 755 /usr/local/bin/compose-entrypoint
USER dempc
# From here the default run folder is in /runs.
WORKDIR /
ENV DEMPC_HEALTH_FILE=/tmp/dempc-alive
HEALTHCHECK --interval=5s --timeout=10s --start-period=60s CMD ["dempc", "status", "--health"]
ENTRYPOINT ["dempc"]
CMD ["--help"]
