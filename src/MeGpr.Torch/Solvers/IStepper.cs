namespace MeGpr.Torch.Solvers;

/// <summary>A method that takes adaptive steps along a <see cref="VectorField"/>, on that field's clock.</summary>
internal interface IStepper
{
    /// <summary>The vector at the end of the last step.</summary>
    ReadOnlySpan<double> Current { get; }

    /// <summary>Whether the last step suggests that the other kind of method would be cheaper.</summary>
    bool IsIllSuited { get; }

    /// <summary>Forgets all earlier steps, and returns a length for the first, given one that suited before.</summary>
    double Start(double elapsed, ReadOnlySpan<double> vector, double length);

    /// <summary>Takes the step if it is accurate enough, and suggests a factor on the length of the next either way.</summary>
    bool TryStep(double from, double to, out double growth);

    /// <summary>The vector, or its head alone, at a time within the last step.</summary>
    void Interpolate(double elapsed, Span<double> result);
}
