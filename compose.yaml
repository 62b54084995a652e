# LocalStack for `npm run test:localstack` and `npm start -- --endpoint http://127.0.0.1:4566`.
# Later images need an account.
services:
  localstack:
    image: localstack/localstack:4.14
    ports: ["127.0.0.1:4566:4566"]
    environment:
      DISABLE_EVENTS: "1"
      SKIP_SSL_CERT_DOWNLOAD: "1"
