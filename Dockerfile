FROM node:22-slim AS build
WORKDIR /opt/gainlock
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
WORKDIR /opt/gainlock
COPY --from=build /opt/gainlock/package.json ./
COPY --from=build /opt/gainlock/node_modules node_modules
COPY --from=build /opt/gainlock/dist dist
COPY --from=build /opt/gainlock/config config
RUN ln -s /opt/gainlock/dist/src/cli/main.js /usr/local/bin/gainlock && install -d -o node -g node /var/lib/gainlock
ENV GAINLOCK_STATE__DIRECTORY=/var/lib/gainlock
VOLUME /var/lib/gainlock
# The image's `node` user, by number, so that Kubernetes can tell that it is not root.
USER 1000
WORKDIR /etc/gainlock
EXPOSE 1883 8080
ENTRYPOINT ["gainlock"]
CMD ["run", "--config", "/etc/gainlock/config.yaml"]
