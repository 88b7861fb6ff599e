# From the top of the clone: docker build -f deploy/server/Dockerfile .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/sunwash \
    && /opt/sunwash/bin/pip install --no-cache-dir --prefer-binary --constraint /source/constraints.txt /source

FROM python:3.11-slim
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home --home-dir /data sunwash \
    && install -d -o sunwash -g sunwash /data /provisioning
COPY --from=build /opt/sunwash /opt/sunwash
ENV PATH=/opt/sunwash/bin:$PATH PYTHONUNBUFFERED=1
USER sunwash
WORKDIR /data
ENTRYPOINT ["sunwash"]
CMD ["stream", "--config", "/etc/sunwash", "--data-dir", "/data"]
