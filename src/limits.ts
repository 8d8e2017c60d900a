const MIB = 2 ** 20;

/** Every stated limit, each set above real use. docs/operating.md says what happens past each. */
export const LIMITS = {
  /** One MQTT packet, in bytes. */
  packetBytes: 16 * MIB,
  /** Arrays in one config. */
  arrays: 4096,
  /** Sensors in one array. */
  sensors: 2048,
  /** Sensors up to which the whole spectrum of audio is fitted too. */
  spectrumSensors: 256,
  /** Sensors up to which covariances are evidence. */
  covarianceSensors: 512,
  /** Known sources of one array. */
  skySources: 128,
  /** Rows in a sky file. */
  skyRows: 100_000,
  /** Bands in one array. */
  bands: 256,
  /** Columns of a matrix. */
  dictionaryAtoms: 262_144,
  /** Sensors x columns of a matrix. */
  dictionaryEntries: 2 ** 24,
  /** Sensors x points of the grid on which one band's sources are sought. */
  gridEntries: 2 ** 25,
  /** The same for the far field of a planar or solid array, which is scanned row by row. */
  latticeEntries: 2 ** 27,
  /** Snapshots in one batch. */
  batchSize: 65_536,
  /** Readings in one batch, over all sensors and bands. */
  batchReadings: 2 ** 27,
  /** Bytes that one command unpacks, or copies from pipes, to temporary files. */
  unpackedBytes: 8192 * MIB,
  /** Bytes in one chunk of an HDF5 dataset, unpacked. */
  hdf5ChunkBytes: 256 * MIB,
  /** Variables, datasets or files in one container or archive. */
  containerEntries: 16_384,
  /** Bytes before the first sample of piped audio. */
  pipedHeaderBytes: 16 * MIB,
  /** Bytes in one frame from a KrakenSDR. */
  krakenFrameBytes: 256 * MIB,
  /** Samples by which a receiver of complex samples is early or late. */
  receiverLag: 32_768,
  /** Nodes remembered for one array. */
  nodes: 4096,
  /** Characters in the name of a node or a request. */
  nameLength: 128,
  /** Bytes in one request. */
  requestBytes: 16_384,
  /** One array's requests that have not been answered yet. */
  pendingRequests: 64,
  /** Bytes of one array's snapshots that wait for a late node, and of its batches that wait for a worker. */
  pendingBytes: 64 * MIB,
  /** Connections to one listening port. */
  connections: 16_384,
  /** Topic filters of one client of the embedded broker. */
  subscriptions: 20_000,
  /** Unsent bytes at which a slow subscriber starts to lose QoS 0 messages. */
  slowSubscriberBytes: 4 * MIB,
  /** Unsent bytes at which a slow subscriber is disconnected. */
  frozenSubscriberBytes: 32 * MIB,
  /** Persistent sessions that the embedded broker keeps for absent clients. */
  offlineSessions: 256,
  /** Messages queued for one persistent session. */
  offlineMessages: 10_000,
  /** Bytes queued for one persistent session. */
  offlineBytes: 16 * MIB,
  /** Messages that one of our own clients has sent and the broker has not yet taken. */
  unsentMessages: 10_000,
  /** The same, in bytes. */
  unsentBytes: 32 * MIB,
} as const;
