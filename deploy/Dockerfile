# For an application whose server.js ends in run(). The supervisor is pid 1, and needs no init.
FROM node:22-slim
WORKDIR /app
COPY package*.json ./
RUN npm ci --omit=dev --ignore-scripts
COPY . .
USER node
EXPOSE 7000 9100
CMD ["node", "server.js", "--port", "7000", "--admin-port", "*:9100", "--workers", "auto", "--stop-delay", "5s"]
