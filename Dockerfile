# This image has not been built: its steps were run by hand. See docs/running.md.
FROM python:3.12-slim

RUN useradd --create-home --uid 10001 floorkeeper && install -d -o floorkeeper /data

COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt /src && rm -r /src

USER 10001
WORKDIR /data
ENV FLOORKEEPER_HOME=/data
VOLUME /data
ENTRYPOINT ["floorkeeper"]
CMD ["run"]
