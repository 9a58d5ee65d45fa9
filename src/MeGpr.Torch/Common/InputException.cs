namespace MeGpr.Torch;

/// <summary>A model, table or option that cannot be used. The message gives the place, the cause and the remedy.</summary>
public sealed class InputException : Exception
{
    internal InputException(string cause, string remedy, string? file = null, int? line = null)
        : base($"{Place(file, line)}{cause} {remedy}")
    {
        Cause = cause;
        Remedy = remedy;
        File = file;
        Line = line;
    }

    /// <summary>What is wrong.</summary>
    public string Cause { get; }

    /// <summary>What to do about it.</summary>
    public string Remedy { get; }

    /// <summary>The file at fault, if the input came from one.</summary>
    public string? File { get; }

    /// <summary>The line at fault, counted from 1, if one line is.</summary>
    public int? Line { get; }

    private static string Place(string? file, int? line) =>
        (file, line) switch
        {
            (null, null) => "",
            (null, _) => $"line {line}: ",
            (_, null) => $"{file}: ",
            _ => $"{file}, line {line}: ",
        };
}
