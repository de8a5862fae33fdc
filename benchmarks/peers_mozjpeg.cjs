// mozjpeg's curves through sharp: node peers_mozjpeg.cjs FILE OUT QUALITY...
const path = require("node:path");
const sharp = require("sharp");

async function main(file, out, ...qualities) {
  for (const chromaSubsampling of ["4:2:0", "4:4:4"]) {
    for (const quality of qualities) {
      const name = `mozjpeg-${chromaSubsampling.replaceAll(":", "")}_${quality}.jpg`;
      await sharp(file).jpeg({ mozjpeg: true, quality: Number(quality), chromaSubsampling }).toFile(path.join(out, name));
    }
  }
}

main(...process.argv.slice(2));
