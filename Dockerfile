# Any Debian-based image with Python 3.11 or later, and its pip or venv. See docs/operator/deployment.md.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
# Debian's own Python keeps its headers in a package apart.
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev make \
    $([ "$(command -v python3)" != /usr/bin/python3 ] || echo python3-dev)
WORKDIR /src
COPY . .
RUN make wheel
RUN python3 -m venv --without-pip /opt/sailgate \
    && .tools/uv/bin/uv pip install --python /opt/sailgate --compile-bytecode --link-mode copy \
        --constraints requirements.lock dist/sailgate-*.whl \
    && /opt/sailgate/bin/python -P -c "from gateway.base.build import is_compiled; assert is_compiled()"

FROM ${BASE_IMAGE}
RUN groupadd --gid 10001 sailgate \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/sailgate --shell /usr/sbin/nologin sailgate \
    && install -d -m 700 -o sailgate -g sailgate /etc/sailgate /var/lib/sailgate
COPY --from=build /opt/sailgate /opt/sailgate
ENV PATH=/opt/sailgate/bin:$PATH \
    SAILGATE_HEALTH_URL=http://127.0.0.1:8418/healthz
USER 10001:10001
WORKDIR /var/lib/sailgate
VOLUME /var/lib/sailgate
EXPOSE 8410 8418 8440
# The probe asks the container itself, so it does not check the name on an https certificate.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-P", "-c", "import os, ssl, urllib.request as r; r.build_opener(r.ProxyHandler({}), r.HTTPSHandler(context=ssl._create_unverified_context())).open(os.environ['SAILGATE_HEALTH_URL'], timeout=3)"]
ENTRYPOINT ["sailgate"]
CMD ["serve", "--config", "/etc/sailgate/sailgate.toml"]
