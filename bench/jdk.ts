import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import process from "node:process";

const JVMS = "/usr/lib/jvm";

/** The newest JDK among `JAVA_HOME`, those on the `PATH` and those in /usr/lib/jvm. */
export function newestJdk(): { home: string; name: string } {
  const { JAVA_HOME = "", PATH = "" } = process.env;
  const installed = existsSync(JVMS) ? readdirSync(JVMS).map((name) => `${JVMS}/${name}/bin`) : [];
  const [newest] = [`${JAVA_HOME}/bin`, ...PATH.split(delimiter), ...installed]
    .filter((bin) => existsSync(`${bin}/javac`))
    .map((bin) => resolve(realpathSync(`${bin}/javac`), "../.."))
    .filter((home) => existsSync(`${home}/release`))
    .map((home) => {
      const release = readFileSync(`${home}/release`, "utf8");
      const field = (key: string) => RegExp(`^${key}="(.*)"`, "m").exec(release)?.[1] ?? "unknown";
      return { home, name: `JDK ${field("JAVA_VERSION")} (${field("IMPLEMENTOR")})` };
    })
    .sort((a, b) => b.name.localeCompare(a.name, "en", { numeric: true }));
  if (!newest) throw new Error(`Cannot find a JDK in JAVA_HOME, on the PATH or in ${JVMS}`);
  return newest;
}
