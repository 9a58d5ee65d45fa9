using System.Text;
using System.Text.Unicode;

namespace MeGpr.Torch.Common;

/// <summary>Reads the user's files, whatever encoding they were saved in.</summary>
internal static class TextFile
{
    private const int SampleBytes = 4096;

    public static byte[] ReadBytes(string path, int limit)
    {
        try
        {
            if (Directory.Exists(path))
            {
                throw new InputException("This is a folder, not a file.", "Name a file in it.", path);
            }

            using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            return ReadAtMost(stream, limit)
                ?? throw new InputException(
                    $"The file is larger than the limit of {limit >> 20} MB.",
                    "Check that it is the right file, or cut it down.",
                    path
                );
        }
        catch (Exception fault) when (fault is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new InputException("There is no such file.", "Check the name and the folder.", path);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                $"The file cannot be read: {fault.Message}",
                "Check its permissions, and close any program that holds it.",
                path
            );
        }
    }

    /// <summary>Decodes by the byte-order mark, else as UTF-16 or UTF-8 if the bytes fit, else as a legacy code page.</summary>
    public static string Decode(ReadOnlySpan<byte> bytes, string? file, string? encodingName = null)
    {
        var encoding = Marked(bytes) ?? (encodingName is null ? Guess(bytes) : Named(encodingName));
        var text = encoding.GetString(bytes.StartsWith(encoding.Preamble) ? bytes[encoding.Preamble.Length..] : bytes);
        return text.AsSpan().TrimEnd('\0').Contains('\0')
            ? throw new InputException(
                "This is not a text file.",
                "Save it as plain text; a table may also be an Excel workbook.",
                file
            )
            : text.TrimEnd('\0', '\u001A');
    }

    /// <summary>Whether Windows-1252 was guessed though the bytes look like another script, in which few letters are ASCII.</summary>
    public static bool HasDoubtfulEncoding(ReadOnlySpan<byte> bytes)
    {
        if (Marked(bytes) is not null || Guess(bytes).CodePage != 1252)
        {
            return false;
        }

        var run = 0;
        for (var i = 0; i < bytes.Length && run < 3; i++)
        {
            run = bytes[i] > 0x7F ? run + 1 : 0;
        }

        return run == 3;
    }

    private static byte[]? ReadAtMost(FileStream stream, int limit)
    {
        if (stream.CanSeek && stream.Length > limit)
        {
            return null;
        }

        // A pipe has no length, so the limit is also watched while reading.
        using var all = new MemoryStream(stream.CanSeek ? (int)stream.Length : 0);
        var block = new byte[1 << 16];
        for (int count; all.Length <= limit && (count = stream.Read(block)) > 0; )
        {
            all.Write(block, 0, count);
        }

        return all.Length > limit ? null
            : all.Length == all.Capacity ? all.GetBuffer()
            : all.ToArray();
    }

    private static Encoding? Marked(ReadOnlySpan<byte> bytes) =>
        bytes switch
        {
            [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8,
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] => Encoding.BigEndianUnicode,
            _ => null,
        };

    private static Encoding Guess(ReadOnlySpan<byte> bytes)
    {
        // Digits and separators in UTF-16 have a zero in every other byte.
        var sample = bytes[..Math.Min(bytes.Length, SampleBytes)];
        Span<int> zeros = [0, 0];
        for (var i = 0; i < sample.Length; i++)
        {
            zeros[i % 2] += sample[i] == 0 ? 1 : 0;
        }

        var (most, least) = (Math.Max(zeros[0], zeros[1]), Math.Min(zeros[0], zeros[1]));
        if (most > sample.Length / 6 && least <= most / 10)
        {
            return zeros[1] > zeros[0] ? Encoding.Unicode : Encoding.BigEndianUnicode;
        }

        return IsMostlyUtf8(bytes) ? Encoding.UTF8 : Named("windows-1252");
    }

    // One stray byte should not garble every other accent in the file.
    private static bool IsMostlyUtf8(ReadOnlySpan<byte> bytes) =>
        Utf8.IsValid(bytes)
        || Encoding
            .UTF8.GetString(bytes)
            .Sum(letter =>
                letter == '\uFFFD' ? -1
                : char.IsAscii(letter) ? 0
                : 1
            ) > 0;

    private static Encoding Named(string name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        }
        catch (Exception fault) when (fault is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"{Spelling.Quote(name)} is not a known encoding.",
                "Use a name such as utf-8, windows-1251 or shift_jis."
            );
        }
    }
}
