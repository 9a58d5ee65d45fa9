namespace MeGpr.Torch.Data;

/// <summary>One file or sheet of a <see cref="DataSet"/>.</summary>
/// <param name="Name">Its experiment, or what goes before the names of its experiments; empty if it is the whole.</param>
/// <param name="Table">Its cells.</param>
/// <param name="Options">How to read them.</param>
internal sealed record DataPart(string Name, Table Table, DataOptions Options)
{
    public static string Join(string outer, string inner) =>
        outer.Length > 0 && inner.Length > 0 ? $"{outer}/{inner}" : outer + inner;

    /// <summary>The shortest names that tell files apart: without their extensions and folders, as far as that can be.</summary>
    public static string[] NamesOf(IReadOnlyList<string> paths)
    {
        string[][] full = [.. paths.Select(path => Path.GetFullPath(path).Split(Path.DirectorySeparatorChar))];
        var namings =
            from depth in Enumerable.Range(1, full.Max(path => path.Length))
            from keepsExtension in (bool[])[false, true]
            select Array.ConvertAll(full, path =>
                string.Join('/', path.TakeLast(depth)) is var name && keepsExtension ? name : Path.ChangeExtension(name, null)
            );
        return namings.FirstOrDefault(names => names.Distinct().Count() == names.Length && !names.Contains(""))
            ?? throw new InputException(
                "This file is given twice.",
                "Give each file once.",
                paths.GroupBy(Path.GetFullPath).First(same => same.Count() > 1).First()
            );
    }
}
