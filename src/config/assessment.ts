/** What can be said of an array before it has any data. */
export interface Assessment {
  readonly summary: string;
  /** What blind data can determine, and what they cannot. */
  readonly determined: readonly string[];
  readonly hidden: readonly string[];
  readonly warnings: readonly string[];
  /** Why it cannot be calibrated at all. */
  readonly problems: readonly string[];
}
