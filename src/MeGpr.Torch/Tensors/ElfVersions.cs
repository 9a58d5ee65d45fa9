using System.Buffers.Binary;
using System.Text;

namespace MeGpr.Torch.Tensors;

/// <summary>Edits the symbol versions that a little-endian 64-bit ELF library requires.</summary>
internal static class ElfVersions
{
    private const int RequiredVersionsSection = 0x6ffffffe;
    private const byte WeakFlag = 2;

    /// <summary>Marks a required version as weak, so that the loader goes on without it. False if it is not required.</summary>
    public static bool MakeOptional(byte[] image, string version)
    {
        if (!image.AsSpan().StartsWith("\u007fELF\u0002\u0001"u8))
        {
            return false;
        }

        var name = Encoding.ASCII.GetBytes(version + '\0');
        var matches = Requirements(image).Where(found => image.AsSpan(found.Name).StartsWith(name)).ToList();
        matches.ForEach(found => image[found.Flags] |= WeakFlag);
        return matches.Count > 0;
    }

    /// <summary>The offsets of the name and flags of each <c>Elf64_Vernaux</c> entry in <c>.gnu.version_r</c>.</summary>
    private static IEnumerable<(int Name, int Flags)> Requirements(byte[] image)
    {
        var sections = Enumerable.Range(0, Half(0x3c)).Select(index => Word(0x28) + index * Half(0x3a)).ToArray();
        foreach (var section in sections.Where(header => Word(header + 4) == RequiredVersionsSection))
        {
            var strings = Word(sections[Word(section + 40)] + 24);
            for (int files = Word(section + 44), file = Word(section + 24); files > 0; files--, file += Word(file + 12))
            {
                for (
                    int entries = Half(file + 2), entry = file + Word(file + 8);
                    entries > 0;
                    entries--, entry += Word(entry + 12)
                )
                {
                    yield return (strings + Word(entry + 8), entry + 4);
                }
            }
        }

        int Half(int offset) => BinaryPrimitives.ReadUInt16LittleEndian(image.AsSpan(offset));

        int Word(int offset) => BinaryPrimitives.ReadInt32LittleEndian(image.AsSpan(offset));
    }
}
