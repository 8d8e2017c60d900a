/** The nearest-rank quantile. */
export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)];
}

export const median = (values) => quantile(values, 0.5);

/** Three significant digits. */
export const figure = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;
