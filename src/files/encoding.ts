import { isUtf8 } from 'node:buffer';

const WESTERN = 'windows-1252';
const SAMPLE_BYTES = 2 ** 14;

/** Three accented letters in a row, a capital inside a word, or a sign beside a letter, are rare in Western names. */
const ODD_LATIN = /[^\0-\x7f]{4}|[À-ÿ]{3}|\p{Ll}[À-ÖØ-Þ]|[À-ÿ][¡-¬¯±¶¸-¿×÷]|[¢-¬¯±¶¸¼-¾×÷][À-ÿ]|[ƒ\x80-\x9f]/u;
/** Cyrillic beside Latin letters, a capital inside a word, or signs that names do not have. */
const ODD_CYRILLIC = /[a-z][Ѐ-ӿ]|[Ѐ-ӿ][a-z]|[а-яёєїіўґ][А-ЯЁЄЇІЎҐ]|[^\0-\x7fЁА-яёЄЇІЎҐєїіўґ°№«»–—\xa0]/u;
/** Half-width kana, private characters, rare signs, and a lone ideograph inside a Latin word. */
const ODD_EAST_ASIAN = /[\uff61-\uff9f\p{Co}\x80-\x9f〖〗─-╿]|[a-z]{2}[^\0-\x7f][a-z]/iu;
/** Chinese code pages have kana too, at the places of Japanese ones. */
const ODD_CHINESE = new RegExp(`${ODD_EAST_ASIAN.source}|[ぁ-ヶ]`, 'iu');

/** A short name can be as valid in Chinese as in Korean or Japanese, but only one reading is a word for a sensor. */
const SENSOR_WORDS =
  /麦克|麥克|话筒|传感|感測|天线|天線|通道|阵元|受信|素子|マイク|センサ|アンテナ|마이크|센서|안테나|채널/;

/** The code pages that are told apart: the detector's name, the decoder's, and what a wrong reading looks like. */
const CODE_PAGES = [
  { detected: 'Windows-1252', label: WESTERN, odd: ODD_LATIN },
  { detected: 'Windows-1251', label: 'windows-1251', odd: ODD_CYRILLIC },
  { detected: 'KOI8-R', label: 'koi8-r', odd: ODD_CYRILLIC },
  { detected: 'IBM866', label: 'ibm866', odd: ODD_CYRILLIC },
  { detected: 'GB18030', label: 'gb18030', odd: ODD_CHINESE },
  { detected: 'Big5', label: 'big5', odd: ODD_CHINESE },
  { detected: 'CP932', label: 'shift_jis', odd: ODD_EAST_ASIAN },
  { detected: 'EUC-JP', label: 'euc-jp', odd: ODD_EAST_ASIAN },
  { detected: 'CP949', label: 'euc-kr', odd: /\p{sc=Han}|[ぁ-ヶㄱ-ㆎ\p{Co}\x80-\x9f]/u },
];

/** Decodes the pieces of a file that is not UTF-8. */
export interface LegacyDecoder {
  readonly name: string;
  decode(bytes: Buffer): string;
}

/** Streaming avoids a shortcut in some Node releases that reads Windows-1252 as Latin-1. */
function decoderFor(label: string): LegacyDecoder {
  const decoder = new TextDecoder(label);
  const name = decoder.encoding.toUpperCase().replace('WINDOWS', 'Windows');
  return { name, decode: (bytes) => decoder.decode(bytes, { stream: true }) };
}

const HIGH_RUNS = /[\x80-\xff]+/g;
const bytesOf = (run: string): Buffer => Buffer.from(run, 'latin1');

/** UTF-8 where a run of non-ASCII bytes is valid as such, so that one stray byte spoils nothing else. */
function mixedDecoder(): LegacyDecoder {
  const { name, decode } = decoderFor(WESTERN);
  const decodeRun = (run: string): string => (isUtf8(bytesOf(run)) ? bytesOf(run).toString() : decode(bytesOf(run)));
  return { name, decode: (bytes) => bytes.toString('latin1').replace(HIGH_RUNS, decodeRun) };
}

/** The encoding that an XML file states, if it can be decoded. */
export function declaredDecoder(head: Buffer): LegacyDecoder | undefined {
  const label = /^\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(head.toString('latin1', 0, 200))?.[1];
  try {
    return label ? decoderFor(label) : undefined;
  } catch {
    return undefined;
  }
}

/** A few names are little to go on, so the detector chooses among the code pages in which they look like words. */
export async function detectDecoder(bytes: Buffer): Promise<LegacyDecoder> {
  const lines = bytes.toString('latin1').split(/[\r\n]/);
  const text = lines.filter((line) => /[\x80-\xff]/.test(line)).join('\n');
  // The numbers around the names would drown them.
  const words = new Set(text.slice(0, SAMPLE_BYTES).match(/[@-~\x80-\xff]*[\x80-\xff][@-~\x80-\xff]*/g));
  const sample = bytesOf(` ${[...words].join(' ')} `);
  const runs = text.match(HIGH_RUNS) ?? [];
  const mostlyUtf8 = runs.filter((run) => isUtf8(bytesOf(run))).join('').length > runs.join('').length / 2;
  const readings = CODE_PAGES.map((page) => ({ ...page, decoded: decoderFor(page.label).decode(sample) }));
  const readable = readings.filter(({ decoded, odd }) => !decoded.includes('\ufffd') && !odd.test(decoded));
  // Lone accented letters and signs, as in Süd or 20 °C, are valid in many code pages and likeliest in this one.
  const isWestern = readable[0]?.label === WESTERN && runs.filter((run) => run.length === 1).length > runs.length / 2;
  if (mostlyUtf8 || isWestern) return mixedDecoder();
  const familiar = readable.filter(({ decoded }) => SENSOR_WORDS.test(decoded));
  const candidates = [familiar, readable].find((pages) => pages.length > 0) ?? readings;
  const { chardet } = await import('jschardet');
  const ranked = chardet.detectAll(sample, {
    includeEncodings: candidates.map(({ detected }) => detected),
    noMatchEncoding: candidates[0].detected,
    ignoreThreshold: true,
  });
  const best = candidates.find(({ detected }) => detected === ranked[0]?.encoding) ?? candidates[0];
  return best.label === WESTERN ? mixedDecoder() : decoderFor(best.label);
}
