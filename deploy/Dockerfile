# For an application whose server.js ends in run(). The supervisor is pid 1, and needs no init.

# Installing Portwright from a git URL needs git, and runs its build. The full image has what that takes.
FROM node:22 AS build
WORKDIR /app
# Everything is copied first, as package.json may name a tarball in this directory.
COPY . .
RUN npm ci --omit=dev

FROM node:22-slim
WORKDIR /app
COPY --from=build /app .
USER node
EXPOSE 7100 9100
CMD ["node", "server.js", "--port", "7100", "--admin-port", "*:9100", "--workers", "auto", "--stop-delay", "5s"]
