import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { applyOverrides } from '../../src/config/environment.js';
import { configSchema } from '../../src/config/schema.js';
import { packagePath } from '../../src/package-root.js';

const schema = z.toJSONSchema(configSchema, { io: 'input', unrepresentable: 'any' });

function keysOf(node, path = []) {
  const children = node.oneOf ?? (node.items?.properties && [node.items]);
  if (children) return children.flatMap((child) => keysOf(child, path));
  if (!node.properties) return [path.join('.').replace(/^arrays\./, '')];
  return Object.entries(node.properties).flatMap(([key, child]) => keysOf(child, [...path, key]));
}

test('the manual has every key', () => {
  const manual = readFileSync(packagePath('docs/config.md'), 'utf8');
  expect(keysOf(schema).length).toBeGreaterThan(40);
  expect(keysOf(schema).filter((key) => !manual.includes(`\`${key}\``))).toEqual([]);
});

test('every top-level value can be overridden', () => {
  const values = Object.keys(schema.properties).filter(
    (key) => !['object', 'array'].includes(schema.properties[key].type),
  );
  const config = {};
  applyOverrides(
    config,
    Object.fromEntries(values.map((key) => [`GAINLOCK_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`, '1'])),
  );
  expect(Object.keys(config).sort()).toEqual(values.sort());
});
