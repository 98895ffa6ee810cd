FROM python:3.11-slim
COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.lock /source \
    && rm -r /source \
    && useradd --system --create-home noonbell \
    && install --directory --owner noonbell --mode 700 /data
USER noonbell
ENV NOONBELL_DATA=/data
WORKDIR /data
ENTRYPOINT ["noonbell"]
