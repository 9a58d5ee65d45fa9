namespace MeGpr.Cli.Output;

/// <summary>Cuts names from the user's files down to what is safe and distinct on every file system.</summary>
internal sealed class FileNames(params string[] reserved)
{
    private const int LongestPart = 40;

    private readonly HashSet<string> taken = new(reserved, StringComparer.OrdinalIgnoreCase);

    public string Take(params string[] parts)
    {
        var safe = parts.Select(part =>
            string.Concat(part.Take(LongestPart).Select(letter => char.IsLetterOrDigit(letter) ? letter : '_')).Trim('_')
        );
        var stem = string.Join('-', safe.Where(part => part.Length > 0).DefaultIfEmpty("unnamed"));
        var name = stem;
        for (var copy = 2; !taken.Add(name); copy++)
        {
            name = $"{stem}.{copy}";
        }

        return name;
    }
}
