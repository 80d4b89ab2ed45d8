/** One kind of work, and everyone's way of doing it. */
export interface Job<Input = unknown, Output = unknown> {
  title: string;
  /** Makes what the contenders work on. It is not timed. */
  input(): Input;
  /** How much work one run is, and of what. */
  amount(input: Input): [count: number, unit: string];
  /**
   * The functions that are timed, by name. The others are compared with the one named "millrace".
   * Another way of using our library has a name that starts with "millrace, ".
   */
  contenders: Record<string, (input: Input) => Output | Promise<Output>>;
  /** The JDK's contenders, each with the name of its method in Jdk.java. */
  jdk?: Record<string, string>;
  /** Gives the number that all must agree on, if the output is not that number. It is not timed. */
  checksum?(output: Output): number;
  /** Whether the library under test has what "millrace" calls. An older checkout may not. */
  isSupported?(): boolean;
}

/** Infers the types within one entry of a table of jobs. */
export const job = <Input, Output>(entry: Job<Input, Output>): Job => entry as Job;

/** A job as a worker describes it to the process that runs the benchmark. */
export interface Listing {
  /** The name of its file in jobs/. */
  topic: string;
  title: string;
  count: number;
  unit: string;
  contenders: string[];
  jdk: Record<string, string>;
}

/** The name of the contender that the others are compared with. */
export const OURS = "millrace";

export const usesLibrary = (contender: string): boolean => contender.startsWith(OURS);
