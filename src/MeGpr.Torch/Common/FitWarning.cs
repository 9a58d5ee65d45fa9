namespace MeGpr.Torch;

/// <summary>A reason to doubt a fit.</summary>
/// <param name="Code">A name for the kind of doubt that stays the same in every release.</param>
/// <param name="Message">What was found and what to do, in plain words.</param>
public sealed record FitWarning(string Code, string Message);
