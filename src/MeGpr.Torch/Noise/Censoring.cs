namespace MeGpr.Torch;

/// <summary>What a cell says of its measurement, given the number in it.</summary>
public enum Censoring
{
    /// <summary>It is that number.</summary>
    None,

    /// <summary>It is less, as in <c>&lt;50</c>.</summary>
    Below,

    /// <summary>It is no more, as in <c>&lt;=5</c>. This differs from <see cref="Below"/> only for counts.</summary>
    AtMost,

    /// <summary>It is more.</summary>
    Above,

    /// <summary>It is no less.</summary>
    AtLeast,
}
