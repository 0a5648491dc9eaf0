export interface CsvOptions {
  /** By default it is detected: comma, semicolon, tab or bar, or what a `sep=` line says. */
  delimiter?: string | undefined;
  /** Default `'"'`; `false` for none. */
  quote?: string | false | undefined;
  /** Whether the first row names the columns. Default `true`. */
  header?: boolean | undefined;
  /** Replace the header row's names, or name the columns when there is none. */
  columns?: readonly string[] | undefined;
}
