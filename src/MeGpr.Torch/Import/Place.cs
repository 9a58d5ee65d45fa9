namespace MeGpr.Torch.Import;

/// <summary>Where in the user's files something stands.</summary>
internal readonly record struct Place(string? File, int? Line = null)
{
    public InputException Error(string cause, string remedy) => new(cause, remedy, File, Line);

    /// <param name="what">A feature of the format, to start a sentence.</param>
    /// <param name="remedy">What to write instead.</param>
    public InputException Unsupported(string what, string remedy) => Error($"{what} not supported.", remedy);
}
