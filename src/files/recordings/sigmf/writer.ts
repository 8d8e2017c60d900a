import type { SampleSource } from '../../samples/source.js';

/** The metadata file that goes with these samples, once they are written bare. */
export function sigmfMetadata({ complex, coding, channels, sampleRate, centreHz }: SampleSource): string {
  const type = { signed: 'i', unsigned: 'u', float: 'f' }[coding.type];
  const order = coding.bytes === 1 ? '' : coding.bigEndian ? '_be' : '_le';
  const global = {
    'core:datatype': `${complex ? 'c' : 'r'}${type}${8 * coding.bytes}${order}`,
    'core:version': '1.2.0',
    'core:sample_rate': sampleRate,
    'core:num_channels': channels,
  };
  const captures = [{ 'core:sample_start': 0, 'core:frequency': centreHz }];
  return `${JSON.stringify({ global, captures, annotations: [] }, null, 2)}\n`;
}
