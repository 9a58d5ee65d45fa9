namespace MeGpr.Torch.Tests;

/// <summary>Public data sets that may lie beside the checkout, in <c>../shared</c>.</summary>
internal static class SharedFiles
{
    public static readonly string? Folder = Find();

    public static string PathOf(params string[] parts) => Path.Combine([Folder!, .. parts]);

    private static string? Find()
    {
        var root = new DirectoryInfo(AppContext.BaseDirectory);
        while (root is not null && !File.Exists(Path.Combine(root.FullName, "MeGpr.Torch.sln")))
        {
            root = root.Parent;
        }

        return
            root?.Parent is { } parent
            && Path.Combine(parent.FullName, "shared") is var folder
            && Directory.Exists(Path.Combine(folder, "cases"))
            ? folder
            : null;
    }
}

/// <summary>A test that is skipped when <see cref="SharedFiles"/> are absent.</summary>
internal sealed class SharedFactAttribute : FactAttribute
{
    public SharedFactAttribute() => Skip = SharedFiles.Folder is null ? "../shared is absent." : null;
}
