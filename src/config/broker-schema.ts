import { z } from 'zod';

const port = z.int().min(0).max(65535);

export const brokerSchema = z
  .strictObject({ embedded: z.strictObject({ port: port.default(1883) }).optional(), url: z.string().optional() })
  .prefault({});

export const httpSchema = z.strictObject({ port: port.default(8080) }).prefault({});
